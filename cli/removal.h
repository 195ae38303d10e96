// The steps that stand between --rm and the loss of a file. Where a source stays, they warn why.
#pragma once

#include "cli/console.h"
#include "cli/files/claims.h"
#include "cli/files/input.h"
#include "cli/files/output.h"
#include "cli/settings.h"

namespace lanezip::cli {

// Whether --rm applies to this pair at all.
bool may_remove(const Input& input, const Output& output, const Settings& settings,
                Console& console);

// False if another input is to get the same output name.
bool is_uncontested(const Input& input, const Claims& claims, Console& console);

// Fails if the output is wrong. False if the source may hold more than the output does.
bool sync_and_verify(Input& input, Output& output, const Settings& settings, Console& console);

void remove_unless_changed(Input& input, Console& console);

}  // namespace lanezip::cli
