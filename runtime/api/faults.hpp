// The boundary at which internal faults become public errors.
#pragma once

#include <hunch/error.hpp>
#include <new>

#include "compiler/source/sources.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/foreign.hpp"

namespace hunch::api {

/// Runs `action`, and turns a Fault into the Error that users see.
template <class Action>
auto reporting(const Sources& sources, Action action) {
  try {
    return action();
  } catch (const Fault& fault) {
    Position at = sources.position(fault.where);
    throw Error(sources.render(fault), fault.message, fault.hint, {std::move(at.file), at.line, at.column});
  } catch (const stdlib::Refusal& problem) {
    throw Error(problem.what());
  } catch (const BrokenInvariant& bug) {
    throw Error(bug.what());
  } catch (const std::bad_alloc&) {
    throw Error("the system is out of memory");
  }
}

}  // namespace hunch::api
