/* Each section measures one kind of work, and adds its figures to the report. Any may run alone. */
#ifndef TESTS_BENCH_PEERS_SECTIONS_H
#define TESTS_BENCH_PEERS_SECTIONS_H

void section_postgis(void);
void section_ingest(void);
void section_bytes(void);

#endif
