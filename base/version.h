/* The release. The Makefile reads it from here for the package. */
#ifndef BASE_VERSION_H
#define BASE_VERSION_H

#define MILEPOST_VERSION "0.1.0"

#endif
