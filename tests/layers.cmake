# Fails if a source under ROOT includes a header from a folder that it may not use.
cmake_minimum_required(VERSION 3.22)

# Each folder may include itself and those before it. One with sources that is not listed is an error.
set(library
  include/hunch
  stdlib/base stdlib/simd stdlib/math stdlib/random stdlib/symbolic stdlib/distributions stdlib/functions stdlib
  compiler/source compiler/ir compiler/plan compiler/frontends/hunch compiler/frontends/networks compiler/check
  compiler/bind compiler/passes compiler/autodiff
  runtime/engine runtime/ode runtime/analysis runtime/elimination runtime/density runtime/posterior
  runtime/inference runtime/inference/exact runtime/inference/forward runtime/inference/mcmc
  runtime/inference/gibbs runtime/inference/metropolis runtime/inference/hamiltonian runtime/inference/particles
  runtime/inference/learning runtime/inference/methods
  runtime/io runtime/io/report runtime/api)
# The program is a client of the public headers.
set(program include/hunch runtime/terminal runtime/repl runtime/cli)

# Triples: sources, what they may not include although the order allows it, and why.
set(limits
  "^(compiler/(bind|passes|autodiff)|runtime)/" "^compiler/frontends/hunch/(tree|parse|tokens|layout|primitives|expression_grammar)"
    "nothing after the checker sees the syntax"
  "^runtime/" "^compiler/passes/passes.hpp" "passes run through pipeline.hpp"
  "^runtime/inference/hamiltonian/(kernel|adaptation|dynamics|phase)[.]"
    "^(compiler/|runtime/(engine|analysis|elimination|posterior|density/[^l]|inference/(gibbs|mcmc/(chain|schedule|sampler))))"
    "a sampler sees a LogDensity"
  "^include/" "^(boost|hwy|fmt|rapidjson)/" "the public headers stand alone")

function(check_include source allowed line)
  string(REGEX MATCH "[<\"]([^>\"]*)" header "${line}")
  set(header "${CMAKE_MATCH_1}")
  cmake_path(NORMAL_PATH header)
  if(header MATCHES "^hunch/")
    set(header include/${header})
  endif()
  cmake_path(GET header PARENT_PATH folder)
  if(header MATCHES "^(include|stdlib|compiler|runtime|tests|examples)/")
    if(NOT folder IN_LIST allowed)
      message(SEND_ERROR "${source} may not include ${header}: that folder does not come before its own")
    endif()
  elseif(line MATCHES "include[ \t]*\"" OR header MATCHES "^[.][.]/")
    message(SEND_ERROR "${source} may not include ${header}: a path starts at the root")
  endif()
  while(limits)
    list(POP_FRONT limits sources headers reason)
    if(source MATCHES "${sources}" AND header MATCHES "${headers}")
      message(SEND_ERROR "${source} may not include ${header}: ${reason}")
    endif()
  endwhile()
endfunction()

set(patterns include stdlib compiler runtime)
list(TRANSFORM patterns REPLACE "(.+)" "${ROOT}/\\1/*")
file(GLOB_RECURSE files RELATIVE ${ROOT} ${patterns})
list(FILTER files INCLUDE REGEX "[.](h|hpp|cpp|cpp[.]in)$")
if(NOT files)
  message(FATAL_ERROR "${ROOT} has no sources")
endif()

foreach(source ${files})
  cmake_path(GET source PARENT_PATH folder)
  if(folder IN_LIST library)
    set(order ${library})
  elseif(folder IN_LIST program)
    set(order ${program})
  else()
    message(SEND_ERROR "${source} is in a folder that has no place in the order")
    continue()
  endif()
  list(FIND order ${folder} position)
  math(EXPR count "${position} + 1")
  list(SUBLIST order 0 ${count} allowed)
  file(STRINGS ${ROOT}/${source} lines REGEX "^[ \t]*#[ \t]*include[ \t]*[<\"]")
  foreach(line ${lines})
    check_include(${source} "${allowed}" "${line}")
  endforeach()
  file(READ ${ROOT}/${source} opening LIMIT 2)
  if(NOT opening MATCHES "^//")
    message(SEND_ERROR "${source} does not open with a comment on its job")
  endif()
endforeach()
