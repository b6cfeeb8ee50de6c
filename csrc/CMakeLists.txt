cmake_minimum_required(VERSION 3.18)
project(ckmrkit LANGUAGES C)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(Threads REQUIRED)

file(GLOB SOURCES CONFIGURE_DEPENDS *.c)
file(GLOB HEADERS CONFIGURE_DEPENDS *.h)
set(BINDING ${CMAKE_CURRENT_BINARY_DIR}/_ckmrkit.c)
add_custom_command(
  OUTPUT ${BINDING}
  COMMAND Python::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/binding.py ${BINDING}
  DEPENDS binding.py ${HEADERS}
  VERBATIM)

Python_add_library(_ckmrkit MODULE WITH_SOABI ${BINDING} ${SOURCES})
set_target_properties(_ckmrkit PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden)
target_include_directories(_ckmrkit PRIVATE .)
target_link_libraries(_ckmrkit PRIVATE Threads::Threads)
if(UNIX)
  target_link_libraries(_ckmrkit PRIVATE m)
endif()

# Outside the package, so that a checkout's ckmrkit/ folder cannot hide it.
install(TARGETS _ckmrkit DESTINATION .)
