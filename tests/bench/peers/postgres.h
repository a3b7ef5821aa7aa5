/* A scratch PostgreSQL cluster, tuned for data that fits in memory. Commits are durable. Anything
 * that goes wrong ends the run. */
#ifndef TESTS_BENCH_PEERS_POSTGRES_H
#define TESTS_BENCH_PEERS_POSTGRES_H

#include <postgresql/libpq-fe.h>

#include "base/text.h"

/* Returns a connection string once the server answers. It stops when the program ends. */
const char *postgres_start(void);

PGconn *postgres_connect(const char *address);

/* Returns the result, unless it is a failure. */
PGresult *postgres_checked(PGconn *connection, PGresult *result);

/* Runs statements, and returns the first value of the last one's result, or "". */
const char *postgres_run(PGconn *connection, const char *statements);

/* Runs a COPY ... FROM STDIN, as a transaction of its own. */
void postgres_copy(PGconn *connection, const char *statement, struct text rows);

#endif
