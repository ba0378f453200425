# Apps see the public headers only. The chat is a part of the command.
pkg_check_modules(CLI_DEPS REQUIRED IMPORTED_TARGET jansson>=2.14 libsodium libutf8proc ncursesw)
file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS cli/*.c)
file(GLOB_RECURSE chat_sources CONFIGURE_DEPENDS chat/*.c)
list(FILTER cli_sources EXCLUDE REGEX "/cli/(main|reference/[^/]*)[.]c$")
add_library(pleach-commands OBJECT ${cli_sources} ${chat_sources})
target_include_directories(pleach-commands PUBLIC .)
target_link_libraries(pleach-commands PUBLIC pleach::pleach PkgConfig::CLI_DEPS ${CMAKE_DL_LIBS} m)

add_executable(pleach-cli cli/main.c)
set_target_properties(pleach-cli PROPERTIES OUTPUT_NAME pleach)
target_link_libraries(pleach-cli PRIVATE pleach-commands)

# LMDB is for the baseline that durable commits are compared with; the others read traces.
pkg_check_modules(BENCH_DEPS REQUIRED IMPORTED_TARGET lmdb libzmq jansson zlib)
file(GLOB_RECURSE bench_sources CONFIGURE_DEPENDS bench/*.c)
add_executable(pleach-bench ${bench_sources})
target_include_directories(pleach-bench PRIVATE .)
target_link_libraries(pleach-bench PRIVATE pleach::pleach PkgConfig::BENCH_DEPS Threads::Threads)

# Writes the man page and the completion, from the table of commands.
file(GLOB reference_sources CONFIGURE_DEPENDS cli/reference/*.c)
add_executable(pleach-reference EXCLUDE_FROM_ALL ${reference_sources})
target_link_libraries(pleach-reference PRIVATE pleach-commands)
