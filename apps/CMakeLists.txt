# Apps see the public headers only.
pkg_check_modules(CLI_DEPS REQUIRED IMPORTED_TARGET jansson>=2.14 libsodium libutf8proc)
file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.c)
add_executable(pleach-cli ${cli_sources})
set_target_properties(pleach-cli PROPERTIES OUTPUT_NAME pleach)
target_link_libraries(pleach-cli PRIVATE pleach::pleach PkgConfig::CLI_DEPS ${CMAKE_DL_LIBS} m)

# The chat is a part of the command.
pkg_check_modules(CHAT_DEPS REQUIRED IMPORTED_TARGET ncursesw)
file(GLOB_RECURSE chat_sources CONFIGURE_DEPENDS chat/*.c)
target_sources(pleach-cli PRIVATE ${chat_sources})
target_include_directories(pleach-cli PRIVATE .)
target_link_libraries(pleach-cli PRIVATE PkgConfig::CHAT_DEPS)

# LMDB is for the baseline that durable commits are compared with; the others read traces.
pkg_check_modules(BENCH_DEPS REQUIRED IMPORTED_TARGET lmdb jansson zlib)
file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.c)
add_executable(pleach-bench ${bench_sources})
target_link_libraries(pleach-bench PRIVATE pleach::pleach PkgConfig::BENCH_DEPS)

# Writes the man page and the completion. The table that it reads points at every command's
# function, so it links all of the command but main().
file(GLOB reference_sources CONFIGURE_DEPENDS cli/reference/*.c)
add_executable(pleach-reference EXCLUDE_FROM_ALL ${reference_sources}
    "$<FILTER:$<TARGET_OBJECTS:pleach-cli>,EXCLUDE,/cli/main[.]c[.]o$>")
add_dependencies(pleach-reference pleach-cli)
target_link_libraries(pleach-reference PRIVATE "$<TARGET_PROPERTY:pleach-cli,LINK_LIBRARIES>")
