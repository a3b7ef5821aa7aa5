/* Each section measures one kind of work, and adds its figures to the report. Any may run alone. */
#ifndef TESTS_BENCH_PEERS_SECTIONS_H
#define TESTS_BENCH_PEERS_SECTIONS_H

void section_postgis(void);
void section_ingest(void);
void section_bytes(void);
void section_history(void);
void section_predict(void);
void section_redis(void);
void section_latency(void);
void section_growth(void);
void section_kollios(void);

#endif
