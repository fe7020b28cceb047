hunch_layer(compiler USES Boost::boost pugixml::pugixml Iconv::Iconv)
hunch_optimise_lightly(hunch_compiler)
