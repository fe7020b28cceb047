// The boundary at which internal faults become public errors.
#pragma once

#include <hunch/error.hpp>
#include <new>
#include <stop_token>

#include "compiler/source/sources.hpp"
#include "stdlib/base/assertion.hpp"
#include "stdlib/base/stop.hpp"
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
  } catch (const Stopped&) {
    throw Error("the work was stopped before it had a result");
  } catch (const std::bad_alloc&) {
    throw Error("the system is out of memory");
  }
}

/// The same, for an action that the token may end.
template <class Action>
auto stoppably(const Sources& sources, const std::stop_token& stop, Action action) {
  const std::function<bool()> should_stop = [&] { return stop.stop_requested(); };
  const Stoppable stoppable(should_stop);
  return reporting(sources, action);
}

}  // namespace hunch::api
