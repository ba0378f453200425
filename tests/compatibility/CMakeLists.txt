# A project of its own, which run.sh configures for each release. It builds the release's programs
# against the release's headers and shared library, as its users did, and tests NEW_BUILD with them.
cmake_minimum_required(VERSION 3.20)
project(pleach-compatibility LANGUAGES C)

set(CMAKE_BUILD_TYPE RelWithDebInfo)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(BUILD_SHARED_LIBS ON)
set(PLEACH_APPS ON)
set(PLEACH_TESTS ON)
# With RUNPATH, unlike RPATH, LD_LIBRARY_PATH can put the new library in the old one's place.
add_link_options(LINKER:--enable-new-dtags)
add_subdirectory(${RELEASE_SOURCE} release EXCLUDE_FROM_ALL)

add_custom_target(release-programs ALL)
add_dependencies(release-programs pleach-cli pleach-bench pleach-canvas example-first example-todo
    canvas-plugin sample-plugin not-a-plugin plant-values fail-for-a-day)

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
find_package(PkgConfig REQUIRED)
pkg_check_modules(TEST_DEPS REQUIRED IMPORTED_TARGET cmocka libsodium)
enable_testing()

# check(NAME FOLDER ENVIRONMENT COMMAND...). The label tells these from the release's own entries.
function(check name folder environment)
    add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${folder})
    set_tests_properties(${name} PROPERTIES LABELS compatibility TIMEOUT 600
        ENVIRONMENT "${environment}" SKIP_REGULAR_EXPRESSION "^s+\n")
endfunction()

function(check_script name script environment)
    cmake_path(GET script PARENT_PATH folder)
    cmake_path(GET script STEM module)
    check(${name} ${folder} "${environment}" Python3::Interpreter -B
        ${PROJECT_SOURCE_DIR}/release_tests.py ${module})
endfunction()

set(old_bin ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
set(on_new_library LD_LIBRARY_PATH=${NEW_BUILD} LD_BIND_NOW=1)

# test_TOPIC.py here becomes the test TOPIC.
set(both_versions PLEACH_BIN=${NEW_BUILD}/bin PLEACH_RELEASE_BIN=${old_bin}
    PLEACH_RELEASE_VERSION=${RELEASE_VERSION} PLEACH_RELEASE_LIBRARY=$<TARGET_FILE:pleach-shared>
    PYTHONPATH=${PROJECT_SOURCE_DIR}/../cli)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script ${scripts})
    string(REGEX REPLACE "^.*/test_(.*)\\.py$" "\\1" topic ${script})
    check_script(${topic} ${script} "${both_versions}")
endforeach()

# The release's tests of the command: on the new command, and on its own with the new library.
file(GLOB scripts ${RELEASE_SOURCE}/tests/cli/test_*.py)
foreach(script ${scripts})
    string(REGEX REPLACE "^.*/test_(.*)\\.py$" "\\1" topic ${script})
    check_script(new-command-${topic} ${script} PLEACH_BIN=${NEW_BUILD}/bin)
    check_script(new-library-cli-${topic} ${script} "PLEACH_BIN=${old_bin};${on_new_library}")
endforeach()
check_script(new-library-examples ${RELEASE_SOURCE}/tests/embedding/test_examples.py
    "PLEACH_BIN=${old_bin};PYTHONPATH=${RELEASE_SOURCE}/tests/cli;${on_new_library}")

# The release's C tests that include no private header, directly or through their support.
set(support support.c play.c show.c copies.c)
list(TRANSFORM support PREPEND ${RELEASE_SOURCE}/tests/support/)
add_library(public-support STATIC ${support})
target_compile_definitions(public-support PUBLIC _GNU_SOURCE)
target_include_directories(public-support PUBLIC ${RELEASE_SOURCE})
target_link_libraries(public-support PUBLIC pleach::shared PkgConfig::TEST_DEPS m)

file(GLOB programs ${RELEASE_SOURCE}/tests/*/test_*.c)
foreach(source ${programs})
    file(STRINGS ${source} private_headers REGEX "^#include \"")
    list(FILTER private_headers EXCLUDE REGEX "tests/support/(support|copies)\\.h")
    if(NOT private_headers)
        string(REGEX REPLACE "^.*/(.*)/test_(.*)\\.c$" "new-library-\\1-\\2" name ${source})
        add_executable(${name} ${source})
        target_link_libraries(${name} PRIVATE public-support)
        check(${name} ${PROJECT_BINARY_DIR} "${on_new_library}" ${name})
    endif()
endforeach()
