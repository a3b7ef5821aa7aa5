/* OpenStreetMap's turn restrictions, through a node or through ways. They are noted while the file
 * is read, and laid on the edges once the ways are cut. A zeroed list is empty. */
#ifndef NETWORK_FORMATS_OSM_TURNS_H
#define NETWORK_FORMATS_OSM_TURNS_H

#include "network/formats/osm.h"

struct osm_turns {
    ARRAY_OF(struct osm_restriction);
    struct arena member_ids;
};

/* Copies the relation if it is a restriction, or counts why it is left out. */
void osm_turns_note(struct osm_turns *turns, const struct osm_element *relation,
                    struct load_report *report);

/* Hands each restriction to the builder, and counts it as kept or left out. */
void osm_turns_apply(const struct osm_turns *turns, const struct osm *osm, struct reading *reading);

void osm_turns_free(struct osm_turns *turns);

#endif
