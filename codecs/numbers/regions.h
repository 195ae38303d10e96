// Cuts a block where the kind of data changes, by its statistics alone.
//
// A walk over the spots keeps a layout for as long as it suits them. When a spot's roughness or
// period is out of line, the next few spots propose another, and a clear gain makes a cut. Arrays
// of one type may follow each other too, so a region is cut again where its roughness shifts for
// good.
#pragma once

#include "codecs/numbers/layout.h"

namespace lanezip::numbers {

struct Region {
  Stretch range;
  Layout layout{};
  bool is_hinted = false;  // the caller has given its type,
  u32 row = 0;             // and perhaps the length of its rows
};

// Whether a period holds over enough of the block for the rest of the search to be worth its time.
bool may_hold_arrays(const Survey& survey);

// Those that have a layout, in order.
std::vector<Region> find_regions(const Survey& survey);

// A quick substitute for both: the whole block as one region, if nearly all of it clearly has one
// period, and otherwise none.
std::vector<Region> find_uniform_region(const Survey& survey);

// The walk saw only the first spots of a region. Those from all over it tell its layout better.
Region revised(const Survey& survey, Region region);

size_t size_of(std::span<const Region> regions);

}  // namespace lanezip::numbers
