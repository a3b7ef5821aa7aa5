/* Bytes on disk for each piece: the whole data folder against PostGIS's tables and indexes. */
#include "tests/bench/peers/postgis.h"
#include "tests/bench/peers/report.h"
#include "tests/bench/peers/sections.h"
#include "tests/bench/peers/service.h"

void section_bytes(void)
{
    double pieces = (double)workload_shared()->pieces.count;
    double ours = service_disk_bytes(service_history()->server);
    report_comparison((struct comparison){"Disk for each piece", "PostGIS", UNIT_BYTES,
                                          ours / pieces, postgis_shared()->bytes / pieces,
                                          .target = 5});
}
