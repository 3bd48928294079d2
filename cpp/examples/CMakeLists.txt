cmake_minimum_required(VERSION 3.21...4.0)
project(powmap_examples LANGUAGES CXX)

set(POWMAP_SOURCE "" CACHE PATH "Build powmap from this checkout instead of finding an installed copy")
if(POWMAP_SOURCE)
  add_subdirectory(${POWMAP_SOURCE} powmap)
else()
  find_package(powmap 0.1 REQUIRED)
endif()

foreach(example IN ITEMS spectrum ensemble significance)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE powmap::powmap)
endforeach()
