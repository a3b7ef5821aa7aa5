# make, make demo and make test install what they lack. docs/development.md lists every target.

BUILD ?= build
CFLAGS ?= -O2 -g
PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc
FUZZ_SECONDS ?= 30
export LEAFLET ?= /usr/share/javascript/leaflet

MAKEFLAGS += --no-print-directory --no-builtin-rules
# One job a core, unless -j says otherwise or a goal would remove what another builds.
ifeq ($(MAKELEVEL)$(filter clean,$(MAKECMDGOALS)),0)
MAKEFLAGS += -j$(shell nproc)
endif

LIBRARIES := rdkafka libmicrohttpd jansson sqlite3 libprotobuf-c expat proj zlib libxxhash libcurl
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes $(if $(WERROR),-Werror)
SOURCE_FLAGS = -std=c11 -D_GNU_SOURCE -I. -I$(BUILD)/generated $(WARNINGS) $(CPPFLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) -pthread -fstack-protector-strong $(CFLAGS)
LINK = $(CC) -pthread $(CFLAGS) -Wl,-z,relro,-z,now $(LDFLAGS)
LDLIBS = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -lm

# Goes before a command, and prints a short line in its place. V=1 prints the command, -s nothing.
step = $(if $(V),,@$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,echo '  $(1)' &&))

files_in = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
objects_of = $(patsubst %.c,$(BUILD)/%.o,$(1))
programs_of = $(patsubst %.c,$(BUILD)/%,$(wildcard $(1)))

LIBRARY_FOLDERS := base network store motion ingest api
SOURCES := $(call files_in,$(LIBRARY_FOLDERS) cli tests,*.c)
HEADERS := $(call files_in,$(LIBRARY_FOLDERS) cli tests,*.h)
sources_in = $(filter $(addsuffix /%,$(1)),$(SOURCES))

# Files under $(BUILD)/generated that sources include. They are made before anything is compiled.
GENERATED := $(BUILD)/generated/pbf.pb-c.h

SANITIZER_HOOKS := $(if $(findstring -fsanitize=thread,$(CFLAGS)),$(BUILD)/tests/sanitizer/threads.o)
PRODUCT := $(BUILD)/libcli.a $(BUILD)/libmilepost.a $(SANITIZER_HOOKS)
TESTS := $(call programs_of,tests/system/*_test.c) $(call programs_of,tests/unit/*_test.c)
KAFKA_TESTS := $(call programs_of,tests/kafka/*_test.c tests/system/cluster_test.c)
FUZZERS := $(patsubst tests/fuzz/%_fuzz.c,%,$(wildcard tests/fuzz/*_fuzz.c))

.PHONY: all demo test test-kafka test-web sanitize sanitize-address sanitize-thread fuzz lint lint-sources \
	lint-format lint-tidy lint-shell lint-web lint-warnings objects install uninstall deb test-install \
	bench clean FORCE
.SECONDARY:
.DELETE_ON_ERROR:

all: $(BUILD)/milepost

demo: $(BUILD)/milepost
	@exec $< demo $(if $(NETWORK),--network "$(NETWORK)")

clean:
	rm -rf $(BUILD)

# ---- Building

# need-build, need-test and so on: the sets that scripts/need-packages knows.
need-%: FORCE
	@CC='$(CC)' scripts/need-packages $*

$(BUILD)/%.o: %.c | need-build $(GENERATED)
	@mkdir -p $(@D)
	$(call step,compile $<) $(COMPILE) -MMD -MP -c -o $@ $<

$(call objects_of,$(call sources_in,tests)): | need-test

$(BUILD)/generated/%.pb-c.c $(BUILD)/generated/%.pb-c.h: network/formats/%.proto | need-build
	@mkdir -p $(@D)
	$(call step,generate from $<) protoc-c --proto_path=$(<D) --c_out=$(@D) $<

WEB_FILES := $(foreach type,html css js svg,$(call files_in,api/web,*.$(type)))
LEAFLET_FILES := $(LEAFLET)/leaflet.min.js $(LEAFLET)/leaflet.css

$(BUILD)/generated/web_files.c: scripts/embed-files $(WEB_FILES) $(wildcard $(LEAFLET_FILES)) | need-build
	@mkdir -p $(@D)
	$(call step,embed the map) $< $(WEB_FILES) $(LEAFLET_FILES) >$@

GENERATED_OBJECTS := $(BUILD)/generated/pbf.pb-c.o $(BUILD)/generated/web_files.o

$(GENERATED_OBJECTS): %.o: %.c
	$(call step,compile $<) $(COMPILE) -c -o $@ $<

$(BUILD)/libmilepost.a: $(GENERATED_OBJECTS)
$(BUILD)/libmilepost.a: $(call objects_of,$(call sources_in,$(LIBRARY_FOLDERS)))
$(BUILD)/libcli.a: $(call objects_of,$(filter-out cli/main.c,$(call sources_in,cli)))
$(BUILD)/libsupport.a: $(call objects_of,$(call sources_in,tests/support))
$(BUILD)/libmilepost.a $(BUILD)/libcli.a $(BUILD)/libsupport.a:
	@rm -f $@ && $(AR) rcsT $@ $^

$(BUILD)/milepost: $(BUILD)/cli/main.o $(PRODUCT)
	$(call step,link $@) $(LINK) -o $@ $^ $(LDLIBS)

$(BUILD)/milepost.1: $(BUILD)/milepost
	$(call step,write $@) $< --man >$@

# ---- Tests

$(BUILD)/tests/%_test: $(BUILD)/tests/%_test.o $(BUILD)/libsupport.a $(PRODUCT)
	$(call step,link $@) $(LINK) -o $@ $^ $(LDLIBS) -lcmocka

$(BUILD)/tests/%_bench: $(BUILD)/tests/%_bench.o $(BUILD)/libsupport.a $(PRODUCT)
	$(call step,link $@) $(LINK) -o $@ $^ $(LDLIBS) -lcmocka

$(BUILD)/tests/%_fuzz: $(BUILD)/tests/%_fuzz.o $(BUILD)/libsupport.a $(PRODUCT)
	$(call step,link $@) $(LINK) -fsanitize=fuzzer -o $@ $^ $(LDLIBS) -lcmocka

test: $(BUILD)/milepost $(TESTS)
	@MILEPOST=$(BUILD)/milepost $(TEST_WRAPPER) scripts/run-tests $(TESTS)

test-kafka: $(BUILD)/milepost $(KAFKA_TESTS)
	@MILEPOST=$(BUILD)/milepost TEST_JOBS=1 tests/kafka/with-broker scripts/run-tests $(KAFKA_TESTS)

NODE_MODULES := node_modules/.package-lock.json

$(NODE_MODULES): package-lock.json | need-node
	$(call step,npm ci) npm ci --ignore-scripts --no-audit --no-fund --loglevel=error

test-web: $(BUILD)/milepost $(NODE_MODULES) need-browser
	@MILEPOST=$(BUILD)/milepost node --test --test-concurrency=2 --test-reporter=spec tests/web/*.test.js

SANITIZER_FLAGS := -O1 -g1 -fno-omit-frame-pointer -fno-sanitize-recover=all

# Older sanitizer runtimes cannot start under a newer kernel's address randomisation.
FIXED_ADDRESSES = $(shell setarch -R true 2>/dev/null && echo setarch -R)

sanitize:
	@$(MAKE) sanitize-address
	@$(MAKE) sanitize-thread

sanitize-address:
	@$(MAKE) test BUILD=$(BUILD)/asan WERROR= TEST_WRAPPER='$(FIXED_ADDRESSES)' \
		CFLAGS='$(SANITIZER_FLAGS) -fsanitize=address,undefined,float-cast-overflow'

sanitize-thread:
	@$(MAKE) test BUILD=$(BUILD)/tsan WERROR= TEST_WRAPPER='$(FIXED_ADDRESSES)' \
		CFLAGS='$(SANITIZER_FLAGS) -fsanitize=thread'

fuzz: need-fuzz
	@$(MAKE) --keep-going $(addprefix run-fuzzer-,$(FUZZERS)) BUILD=$(BUILD)/fuzz CC=clang \
		CFLAGS='$(SANITIZER_FLAGS) -fsanitize=fuzzer-no-link,address,undefined'

run-fuzzer-%: $(BUILD)/tests/fuzz/%_fuzz FORCE
	@$(FIXED_ADDRESSES) scripts/run-fuzzer $< tests/fuzz/seeds/$* $(FUZZ_SECONDS)

# ---- The benchmark beside the peers

PEERS := $(BUILD)/tests/bench/peers/peers

$(PEERS): $(call objects_of,$(call sources_in,tests/bench/peers)) $(BUILD)/libsupport.a $(PRODUCT)
	$(call step,link $@) $(LINK) -o $@ $^ $(LDLIBS) -lcmocka -lpq -lhiredis -lspatialindex_c

bench: need-bench
	@$(MAKE) $(BUILD)/milepost $(PEERS)
	@exec tests/bench/peers/run $(BUILD)

# ---- Linters

lint: lint-sources lint-warnings
lint-sources: lint-format lint-shell lint-web lint-tidy
lint-tidy: $(patsubst %.c,$(BUILD)/%.tidy,$(SOURCES))

lint-format: need-lint
	$(call step,clang-format) clang-format --dry-run --Werror $(SOURCES) $(HEADERS)

lint-shell: need-lint
	$(call step,shellcheck) grep -rlIE '^#!/(usr/)?bin/(env )?(ba)?sh' .ci scripts deploy tests | \
		xargs shellcheck

lint-web: $(NODE_MODULES)
	$(call step,prettier) npx prettier --check --log-level=warn 'api/web/**/*.{js,ts}' tests/web
	$(call step,eslint) npx eslint api/web tests/web
	$(call step,tsc) npx tsc

# clang-tidy also gives clang's own warnings.
$(BUILD)/%.tidy: %.c $(HEADERS) .clang-tidy | need-build need-test need-lint $(GENERATED)
	@mkdir -p $(@D)
	$(call step,clang-tidy $<) clang-tidy --quiet $< -- $(SOURCE_FLAGS) -fno-caret-diagnostics
	@touch $@

# A build that has had WERROR=1 all along needs no second one.
lint-warnings: need-lint
	@$(MAKE) objects WERROR=1 BUILD=$(BUILD)$(if $(WERROR),,/strict)

objects: $(call objects_of,$(SOURCES))
	@:

# ---- Installing

INSTALLER = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' SYSCONFDIR='$(SYSCONFDIR)' scripts/install-files

install: $(BUILD)/milepost $(BUILD)/milepost.1
	@$(INSTALLER) $(BUILD)

uninstall:
	@$(INSTALLER) --remove

deb: $(BUILD)/milepost $(BUILD)/milepost.1 need-deb
	@scripts/build-deb $(BUILD)

test-install: need-install-test
	@tests/install/run

-include $(call files_in,$(addprefix $(BUILD)/,$(LIBRARY_FOLDERS) cli tests generated),*.d)
