// The syntax tree.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "compiler/source/fault.hpp"

/// The program as it was written.
namespace hunch::syntax {

struct Name {
  std::string text;
  Span where;
};

struct Expr {
  enum class Kind {
    integer,        // number
    real,           // number
    boolean,        // number
    name,           // name
    member,         // operands[0].name
    call,           // name(operands…)
    named,          // name = operands[0], as an argument
    index,          // operands[0][operands[1], …]
    unary,          // name operands[0]
    binary,         // operands[0] name operands[1]
    conditional,    // operands[0] ? operands[1] : operands[2]
    array,          // [operands…]
    comprehension,  // [operands[0] for name in operands[1]]
  };

  Kind kind = Kind::name;
  Span where;
  Name name;
  double number = 0;
  std::vector<Expr> operands;
  int height = 1;
  bool parenthesised = false;
};

struct Type {
  Name element;
  std::vector<Expr> extents;
};

struct Parameter {
  Name name;
  std::optional<Type> type;
};

struct Query {
  Name label;  // may be empty
  Expr value;
  std::optional<Expr> given;
};

struct Statement {
  enum class Kind {
    enumeration,   // enum name { parameters }
    data,          // data name: type = value
    let,           // let name: type = value
    var,           // var name: type = value
    param,         // param name: type = value
    declare,       // target: type
    draw,          // target: type ~ value
    assign,        // target: type = value
    observe,       // observe target ~ value
    clamp,         // observe target = value
    propose,       // propose target ~ value
    move,          // move target ~ value
    condition,     // condition value
    factor,        // factor value
    minimize,      // minimize value
    infer,         // infer value
    if_,           // if value { body } else { otherwise }
    for_,          // for name in value { body }
    while_,        // while value { body }
    function,      // fn name(parameters) -> type { body }
    distribution,  // distribution name(parameters) -> type { body }
    return_,       // return value
    import,        // import "name"
    query,         // query queries
    expression,    // target
  };

  Kind kind = Kind::expression;
  Span where;
  Name name;
  std::optional<Type> type;
  std::optional<Expr> target;
  std::optional<Expr> value;
  std::vector<Parameter> parameters;
  std::vector<Query> queries;
  std::vector<Statement> body;
  std::vector<Statement> otherwise;
};

using Block = std::vector<Statement>;

}  // namespace hunch::syntax
