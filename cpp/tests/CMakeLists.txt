file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(powmap_tests ${test_sources})
powmap_configure(powmap_tests)
target_link_libraries(powmap_tests PRIVATE powmap::powmap Threads::Threads)
# Eigen compiles several times faster this way. The library keeps its own settings.
powmap_options(powmap_tests -O1)

foreach(set IN ITEMS baseline avx2 avx512)
  add_test(NAME ${set} COMMAND powmap_tests ${set})
  set_tests_properties(${set} PROPERTIES ENVIRONMENT POWMAP_ISA=${set} SKIP_RETURN_CODE 77)
endforeach()

# Never built here. It gives clang-tidy the flags of the examples.
file(GLOB example_sources CONFIGURE_DEPENDS ../examples/*.cpp)
add_library(powmap_examples OBJECT EXCLUDE_FROM_ALL ${example_sources})
target_link_libraries(powmap_examples PRIVATE powmap::powmap)
