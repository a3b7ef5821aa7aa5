BUILD ?= build
CFLAGS ?= -O2 -g

LIBRARIES := rdkafka libmicrohttpd jansson sqlite3 libprotobuf-c expat proj zlib libxxhash libcurl
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes
COMPILE = $(CC) -std=c11 -D_GNU_SOURCE -I. -I$(BUILD)/generated -pthread $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) -pthread $(CFLAGS) $(LDFLAGS)
LDLIBS = -Wl,--as-needed $(shell pkg-config --libs $(LIBRARIES)) -lm

sources_in = $(sort $(shell find $(1) -name '*.c' 2>/dev/null))
objects_of = $(patsubst %.c,$(BUILD)/%.o,$(1))

LIBRARY_OBJECTS := $(call objects_of,$(call sources_in,base network store motion ingest api))
CLI_OBJECTS := $(call objects_of,$(call sources_in,cli))
SUPPORT_OBJECTS := $(call objects_of,$(call sources_in,tests/support))
TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/*_test.c tests/system/*_test.c))

.PHONY: all test clean
.SECONDARY:

all: $(BUILD)/milepost

$(BUILD)/milepost: $(CLI_OBJECTS) $(BUILD)/libmilepost.a
	$(LINK) -o $@ $^ $(LDLIBS)

$(BUILD)/libmilepost.a: $(LIBRARY_OBJECTS)
	rm -f $@ && $(AR) rcsT $@ $^

$(BUILD)/libsupport.a: $(SUPPORT_OBJECTS)
	rm -f $@ && $(AR) rcsT $@ $^

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/tests/%_test: $(BUILD)/tests/%_test.o $(BUILD)/libsupport.a $(BUILD)/libmilepost.a
	$(LINK) -o $@ $^ $(LDLIBS) -lcmocka

$(BUILD)/tests/bench/%_bench: $(BUILD)/tests/bench/%_bench.o $(BUILD)/libsupport.a $(BUILD)/libmilepost.a
	$(LINK) -o $@ $^ $(LDLIBS) -lcmocka

test: $(TESTS) $(BUILD)/milepost
	@for test in $(TESTS); do MILEPOST=$(BUILD)/milepost $$test || exit 1; done

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD) -name '*.d' 2>/dev/null)
