// Data files, as people and programs write them.
#include <cmath>

#include "compiler/source/text.hpp"
#include "tests/support/checks.hpp"

namespace hunch::test {
namespace {

using namespace std::string_literals;

const char* const plots = "data site: Site[N]\ndata crop_yield: real[N]\ndata wet: bool[N]";

/// The values that a model takes from a file, as Hunch text.
std::string values_in(std::string_view bytes, const std::string& source = plots,
                      const DataFormat& format = {}, const std::string& name = "d.txt") {
  const Scratch folder;
  std::string text;
  const std::string error = error_of([&] {
    for (const auto& entry : Model::compile(source).literals(Data().load(folder.write(name, bytes), format)))
      text += entry.second;
  });
  return error == "no error" ? text : error;
}

std::string as_utf16(std::u16string_view text) {
  std::string bytes = "\xff\xfe";
  for (const char16_t unit : text) bytes += {static_cast<char>(unit & 0xffU), static_cast<char>(unit >> 8U)};
  return bytes;
}

TEST_CASE("a table gives the same values however it was saved", "[runtime]") {
  for (
      const std::string& file : {
          "site,crop_yield,wet\nÅs,1234.5,true\nBø,,false\nÅs,-0.25,true\n"s,
          "\xef\xbb\xbfsite,crop_yield,wet\r\nÅs,1234.5,1\r\nBø,NA,0\r\nÅs,-2.5e-1,1"s,
          "Site;Crop Yield;WET\nÅs;1.234,5;yes\nBø;;no\nÅs;-0,25;Yes\n"s,
          "sep=|\nsite|crop.yield|wet\nÅs | 1234.5 | T\nBø | #N/A | F\nÅs | −0.25 | T\n"s,
          "Harvest,,\nof 2024,,\n,,\nsite,crop_yield,wet\n\nÅs,\"1,234.5\",TRUE\n,,\nBø,NaN,FALSE\nÅs,-0.25,TRUE\n\n"s,
          "Harvest, by site\nsite\tcrop_yield\twet\t\nÅs\t1234.5\t1\t\nBø\t\t0\t\nÅs\t-0.25\t1\t\n"s,
          "\"\",\"site\",\"crop_yield\",\"wet\"\n\"1\",\"Ås\",1234.5,TRUE\n\"2\",\"Bø\",NA,FALSE\n\"3\",\"Ås\",-0.25,TRUE\n"s,
          "\"site\" \"crop_yield\" \"wet\"\n\"1\" \"Ås\" 1234.5 TRUE\n\"2\" \"Bø\" NA FALSE\n\"3\" \"Ås\" -0.25 TRUE\n"s,
          "note,site,crop_yield,wet\n\"two\nlines, \"\"quoted\"\"\",Ås,1234.5,y\n\"\",Bø,,n\n5\" deep,Ås,-0.25,y\n"s,
          "site,crop_yield,wet\n\xc5s,1234.5,1\nB\xf8,,0\n\xc5s,-0.25,1\n"s,
          as_utf16(u"site\tcrop_yield\twet\r\nÅs\t1234,5\t1\r\nBø\t\t0\r\nÅs\t-0,25\t1\r\n"),
          R"({"site": ["Ås", "Bø", "Ås"], "crop_yield": [1234.5, "NA", -0.25], "wet": [1.0, 0, true]})"s,
          R"([{"site": "Ås", "crop_yield": 1234.5, "wet": true}, {"site": "Bø", "wet": false}, {"wet": true, "site": "Ås", "crop_yield": -0.25}])"s,
          R"({"site": {"0": "Ås", "1": "Bø", "2": "Ås"}, "crop_yield": {"0": 1234.5, "1": NaN, "2": -0.25}, "wet": {"0": true, "1": false, "2": true}})"s,
      }) {
    INFO(file);
    CHECK(values_in(file) == "[1234.5, missing, -0.25][Site.`Ås`, Site.`Bø`, Site.`Ås`][true, false, true]");
  }
}

TEST_CASE("single columns, matrices and files without a header", "[runtime]") {
  const std::string vector = "data y: real[N]";
  CHECK(values_in("y\n1,5\n2\n3,25\n", vector) == "[1.5, 2, 3.25]");
  CHECK(values_in("Weights\n\ny\n1.5\nNA\n", vector) == "[1.5, missing]");
  CHECK(values_in("y\n\"\"\n2\n", vector) == "[missing, 2]");
  CHECK(values_in("y\n", vector) == "[]");
  CHECK(values_in("1\n2\n", vector, {}, "y.csv") == "[1, 2]");
  CHECK(values_in("town\nSt Paul\nLe Sueur\n", "data town: Town[N]") == "[Town.`St Paul`, Town.`Le Sueur`]");
  CHECK(values_in("a,b\nu,v\nw,NA\nu,1\n", "data a: A[N]") == "[A.u, A.w, A.u]");
  CHECK(values_in("1 2\n3  4\n", "data X: real[N, K]", {}, "X.txt") == "[[1, 2], [3, 4]]");
  CHECK(values_in("X.2,y,X.1\n2,0,1\n4,0,3\n", "data X: real[N, K]") == "[[1, 2], [3, 4]]");
  CHECK(values_in("code,n\n007,1\n7,2\n", "data code: Code[N]") == "[Code.`007`, Code.`7`]");
  CHECK(values_in(R"({"y": ["Inf", -Infinity, "NaN", null]})", vector) == "[inf, -inf, missing, missing]");
}

TEST_CASE("what a table leaves open is an error with its line, and an option settles it", "[runtime]") {
  const std::string vector = "data y: real[N]";
  CHECK_CONTAINS(values_in("x\ty\n1\t2\n2\t1,234\n", vector),
                 "'1,234' on line 3, which could be a fraction or thousands");
  CHECK(values_in("x\ty\n1\t2\n2\t1,234\n", vector, {.decimal = ','}) == "[2, 1.234]");
  CHECK(values_in("x\ty\n1\t2\n2\t1,234\n", vector, {.decimal = '.'}) == "[2, 1234]");
  CHECK_CONTAINS(values_in("x;y\n0,5;1.234\n", vector), "could be a fraction or thousands");
  CHECK_CONTAINS(values_in("x;y\n1;1,5\n2;2.5\n", vector),
                 "'2.5' on line 3, where the decimal mark should be a comma");
  CHECK_CONTAINS(values_in("y\n1,5\n2,5\n", vector),
                 "d.txt:2:1: error: this could be one number with a decimal comma");
  CHECK_CONTAINS(values_in("x,y\n1,2\n3\n4,5\n", vector),
                 "d.txt:3:1: error: this row has 1 field, but the header on line 1 has 2");
  CHECK_CONTAINS(values_in("x,y\n1,2\n3,\"4\n", vector), "d.txt:3:3: error: this quote is never closed");
  CHECK_CONTAINS(values_in("x,y\n1,2\n3,four\n", vector), "d.txt:3, row 2) must be a real, but is 'four'");
  CHECK_CONTAINS(values_in("x,y\na,2\nTotal,2\n", vector),
                 "d.txt:3:1: error: the last row looks like the sum");
  CHECK_CONTAINS(values_in("y,y\n1,2\n", vector), "is given twice");
  CHECK_CONTAINS(values_in("Y,y_\n1,2\n", vector), "could be the column 'Y' or 'y_'");
  CHECK_CONTAINS(values_in("X1,X3\n1,2\n", "data X: real[N, K]"), "a gap in the numbers");
  CHECK_CONTAINS(values_in("\n\n", vector), "holds no table");
  CHECK(values_in("a,n\n\xc4\xe0,1\n", "data a: A[N]", {.encoding = "cp1251"}) == "[A.`Да`]");
  CHECK_CONTAINS(values_in("y\n1\n", vector, {.encoding = "klingon"}), "there is no encoding 'klingon'");
}

TEST_CASE("a missing observation is a latent variable, and a missing predictor names its row", "[runtime]") {
  const Model model = Model::compile("data x: real[N]\ndata y: real[N]\nobserve y ~ normal(2 * x, 1)");
  const Posterior posterior =
      model.infer(Data().load_csv("x,y\n1,2\n3,NA\n"), LikelihoodWeighting{}, {.seed = 1});
  check_mean(posterior["y[2]"], 6);
  CHECK(posterior.notes == std::vector<std::string>{"'y[2]' is missing, and is taken as a latent variable"});
  CHECK_CONTAINS(error_of([&] { model.infer(Data().load_csv("x,y\n\n1,2\n,3\n", "d.csv")); }),
                 "'x[2]' is missing from the data (d.csv:4, row 2)");
}

TEST_CASE("an enum made from a column names the results", "[runtime]") {
  const Model model = Model::compile(R"(data county: County[N]
    data y: real[N]
    alpha: real[County] ~ normal(0, 1)
    observe y ~ normal(alpha[county], 1)
    query alpha, gap = alpha[Hennepin] - alpha[County.Anoka], rows = sum(county == Hennepin))");
  model.check();
  const Posterior posterior =
      model.infer(Data().load_csv("county,y\nHennepin,1\nAnoka,-1\nHennepin,2\n"), Gibbs{}, {.seed = 1});
  CHECK(posterior.summaries[0].name == "alpha[Anoka]");
  check_mean(posterior["alpha[Hennepin]"], 1);
  check_mean(posterior["gap"], 1.5);
  CHECK(posterior["rows"].mean == 2);
  CHECK_CONTAINS(error_of([&] { model.infer(Data().load_csv("county,y\nAnoka,1\n")); }),
                 "'Hennepin' does not occur in the data of County");
  CHECK(infer("data g: Group[N] = [b, Group.a, b]\nw: real[Group] ~ normal([1, 5], 1e-9)")["w[b]"].mean >
        4.9);
}

TEST_CASE("one network gives one answer in every format", "[runtime]") {
  const std::vector<std::pair<std::string, std::string>> files{
      {"n.bif", R"(// two nodes
        network "a b" { property "x; y"; }
        variable "x0" { type discrete[2] { "0" "1" }; property position = (1, 2); }
        variable x1 { type discrete [ 3 ] { 0, 1, 2 }; } /* the child */
        probability ( x0 ) { table 0.25 0.75; }
        probability ( x1 | x0 ) { default 0.33, 0.33, 0.33; (0) 0.1, 0.2, 0.7; })"},
      {"n.xml", R"(<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE BIF [<!ELEMENT BIF (NETWORK)*>]>
        <BIF VERSION="0.3"><NETWORK><NAME>)"
                "\xe9"
                R"(</NAME>
        <VARIABLE TYPE="nature"><NAME>x0</NAME><OUTCOME>0</OUTCOME><OUTCOME>1</OUTCOME></VARIABLE>
        <VARIABLE><NAME> x1 </NAME><OUTCOME>0</OUTCOME><OUTCOME>1</OUTCOME><OUTCOME>2</OUTCOME></VARIABLE>
        <DEFINITION><FOR>x1</FOR><GIVEN>x0</GIVEN><TABLE>0.1 0.2 0.7 <!-- x0 = 1 --> 0.333 0.333 0.333</TABLE></DEFINITION>
        <DEFINITION><FOR>x0</FOR><TABLE>0.25 0.75</TABLE></DEFINITION></NETWORK></BIF>)"},
      {"n.uai", "BAYES\n2\n2 3\n2\n1 0\n2 0 1\n\n2 0.25 0.75\n6 0.1 0.2 0.7 0.333 0.333 0.333\n"},
      {"m.uai", "MARKOV 2 2 3 3  1 0  2 1 0  0  2 1 1  6 3 30 6 30 21 30  1 0.008333333333333333"}};
  const Scratch folder;
  for (const auto& [name, text] : files) {
    INFO(name);
    folder.write(name, text);
    const Model model = Model::load(folder.write("main.hunch", "import \"" + name + "\"\nobserve x1 = 2"));
    const Posterior posterior = model.infer({}, LikelihoodWeighting{}, {.seed = 1});
    check_estimate(posterior["x0"].states[0].probability, posterior["x0"].states[0].mcse, 0.175 / 0.425);
    check_evidence(posterior, std::log(0.425));
  }
}

}  // namespace
}  // namespace hunch::test
