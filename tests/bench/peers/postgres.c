#include "tests/bench/peers/postgres.h"

#include <glob.h>
#include <libgen.h>
#include <pwd.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/array.h"
#include "tests/bench/peers/http.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

static const char *const tuning[] = {
    "--shared_buffers=2GB",
    "--effective_cache_size=4GB",
    "--work_mem=128MB",
    "--wal_buffers=64MB",
    "--max_wal_size=8GB",
    "--checkpoint_timeout=1h",
    "--wal_level=minimal",
    "--max_wal_senders=0",
    "--random_page_cost=1.1",
    "--jit=off",
    "--autovacuum=off",
    "--plan_cache_mode=force_generic_plan",
    "--listen_addresses=127.0.0.1",
    "--unix_socket_directories=",
};

/* The programs of the newest PostgreSQL that has PostGIS. */
static const char *program_folder(void)
{
    glob_t found;
    if (glob("/usr/lib/postgresql/*/lib/postgis-3.so", 0, NULL, &found))
        fail_test("no PostGIS is installed; run scripts/need-packages bench");
    char *version = dirname(dirname(found.gl_pathv[found.gl_pathc - 1]));
    const char *folder = kept_printf("%s/bin", version);
    globfree(&found);
    return folder;
}

/* PostgreSQL refuses to run as root. If this program is killed, SIGQUIT lets the server remove its
 * shared memory. */
static struct process start_as(const struct passwd *user, const char *const *command,
                               const char *const *more, size_t more_count)
{
    ARRAY(const char *) words = {0};
    ARRAY_PUSH(&words, "setpriv");
    ARRAY_PUSH(&words, "--pdeathsig=QUIT");
    if (user) {
        ARRAY_PUSH(&words, kept_printf("--reuid=%u", user->pw_uid));
        ARRAY_PUSH(&words, kept_printf("--regid=%u", user->pw_gid));
        ARRAY_PUSH(&words, "--clear-groups");
    }
    for (; *command; command++)
        ARRAY_PUSH(&words, *command);
    for (size_t i = 0; i < more_count; i++)
        ARRAY_PUSH(&words, more[i]);
    ARRAY_PUSH(&words, NULL);
    struct process process = process_start(words.items);
    ARRAY_FREE(&words);
    return process;
}

/* Other users of the machine can reach the port, so the superuser gets a password. */
static const char *make_cluster(const char *programs, const struct passwd *user, const char *data)
{
    uint64_t secret[2];
    if (getentropy(secret, sizeof secret) || mkdir(data, 0700))
        fail_test("cannot prepare %s", data);
    const char *password =
        kept_printf("%llx%llx", (unsigned long long)secret[0], (unsigned long long)secret[1]);
    const char *password_file = scratch_file("password", text_of(password));
    if (user && (chown(data, user->pw_uid, user->pw_gid) ||
                 chown(password_file, user->pw_uid, user->pw_gid) || chmod(password_file, 0600) ||
                 chmod(dirname((char *)kept_printf("%s", data)), 0711)))
        fail_test("cannot give %s to %s", data, user->pw_name);
    struct process initdb =
        start_as(user,
                 ARGS(kept_printf("%s/initdb", programs), "--username=bench", "--locale=C",
                      "--auth=scram-sha-256", "--pwfile", password_file, "--no-sync", data),
                 NULL, 0);
    assert_exit(process_end(&initdb, 0), 0);
    return password;
}

static void stop(void *server)
{
    process_end(server, SIGQUIT);
}

const char *postgres_start(void)
{
    static struct process server;
    const struct passwd *user = geteuid() == 0 ? getpwnam("nobody") : NULL;
    const char *programs = program_folder(), *data = scratch_path("postgres");
    const char *password = make_cluster(programs, user, data);
    const char *port = kept_printf("%d", free_port());
    server = start_as(user, ARGS(kept_printf("%s/postgres", programs), "-D", data, "-p", port),
                      tuning, COUNT_OF(tuning));
    const char *address =
        kept_printf("host=127.0.0.1 port=%s user=bench password=%s dbname=postgres sslmode=disable",
                    port, password);
    for (struct patience patience = {0}; PQping(address) != PQPING_OK;)
        if (!process_is_running(&server) || !wait_a_moment(&patience))
            fail_test("PostgreSQL did not start:\n%s", kept_file_content(server.err_path).data);
    keep_until_exit(&server, stop);
    return address;
}

PGconn *postgres_connect(const char *address)
{
    PGconn *connection = PQconnectdb(address);
    if (PQstatus(connection) != CONNECTION_OK)
        fail_test("PostgreSQL: %s", PQerrorMessage(connection));
    return connection;
}

PGresult *postgres_checked(PGconn *connection, PGresult *result)
{
    if (PQresultStatus(result) == PGRES_FATAL_ERROR)
        fail_test("PostgreSQL: %s", PQerrorMessage(connection));
    return result;
}

const char *postgres_run(PGconn *connection, const char *statements)
{
    PGresult *result = postgres_checked(connection, PQexec(connection, statements));
    const char *value = kept_printf("%s", PQntuples(result) ? PQgetvalue(result, 0, 0) : "");
    PQclear(result);
    return value;
}

void postgres_copy(PGconn *connection, const char *statement, struct text rows)
{
    postgres_run(connection, statement);
    PQputCopyData(connection, rows.data, (int)rows.size);
    PQputCopyEnd(connection, NULL);
    for (PGresult *result; (result = PQgetResult(connection));)
        PQclear(postgres_checked(connection, result));
}
