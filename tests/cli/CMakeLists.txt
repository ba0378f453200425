find_package(Python3 3.9 COMPONENTS Interpreter)
if(NOT PLEACH_APPS OR NOT Python3_FOUND)
    message(STATUS "The command's tests need the apps and Python 3, so they are left out")
    return()
endif()

add_executable(plant-values plant_values.c)
target_link_libraries(plant-values PRIVATE pleach::pleach)

set(cli ${PROJECT_SOURCE_DIR}/apps/cli)
add_executable(fail-for-a-day fail_for_a_day.c
    ${cli}/daemon/daemon_log.c ${cli}/support/report.c ${cli}/support/text.c)
target_include_directories(fail-for-a-day PRIVATE ${PROJECT_SOURCE_DIR}/apps)
pkg_check_modules(JOURNAL_DEPS REQUIRED IMPORTED_TARGET libsodium libutf8proc)
target_link_libraries(fail-for-a-day PRIVATE pleach::pleach PkgConfig::JOURNAL_DEPS)

# The second is a shared object that lacks the entry point.
foreach(module sample-plugin not-a-plugin)
    add_library(${module} MODULE sample_plugin.c)
    target_include_directories(${module}
        PRIVATE $<TARGET_PROPERTY:pleach,INTERFACE_INCLUDE_DIRECTORIES>)
    set_target_properties(${module} PROPERTIES
        PREFIX "" LIBRARY_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:pleach-cli>)
endforeach()
target_compile_definitions(not-a-plugin PRIVATE pleach_plugin_type=another_name)

# test_TOPIC.py becomes the test cli-TOPIC.
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(script ${scripts})
    string(REGEX REPLACE "^test_(.*)\\.py$" "\\1" topic ${script})
    add_test(NAME cli-${topic} COMMAND Python3::Interpreter -B -m unittest test_${topic}
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(cli-${topic} PROPERTIES
        SKIP_REGULAR_EXPRESSION "^s+\n" # unittest prints an s for each test that it skips.
        TIMEOUT 600 ENVIRONMENT "PLEACH_BIN=$<TARGET_FILE_DIR:pleach-cli>")
endforeach()
