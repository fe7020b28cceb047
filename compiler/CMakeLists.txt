hunch_layer(compiler FOLDERS source ir plan frontends check bind passes USES Boost::boost pugixml::pugixml Iconv::Iconv)
hunch_optimise_lightly(hunch_compiler)
hunch_layer(autodiff FOLDERS autodiff USES Boost::boost)
