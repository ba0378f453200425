find_package(Python3 3.9 COMPONENTS Interpreter)
if(NOT PLEACH_APPS OR NOT Python3_FOUND)
    message(STATUS "The chat's tests need the apps and Python 3, so they are left out")
    return()
endif()

add_executable(plant-messages plant_messages.c)
target_link_libraries(plant-messages PRIVATE pleach::pleach)

# test_TOPIC.py becomes the test chat-TOPIC. One that lacks a tool or a privilege is skipped whole.
file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.py)
foreach(script ${scripts})
    string(REGEX REPLACE "^test_(.*)\\.py$" "\\1" topic ${script})
    add_test(NAME chat-${topic} COMMAND Python3::Interpreter -B -m unittest test_${topic}
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(chat-${topic} PROPERTIES
        TIMEOUT 600 SKIP_REGULAR_EXPRESSION "\nOK \\(skipped="
        ENVIRONMENT
        "PLEACH_BIN=$<TARGET_FILE_DIR:pleach-cli>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli")
endforeach()
