# The other tests here build programs of their own, without this build's flags. run.sh runs those.
find_package(Python3 3.9 COMPONENTS Interpreter)
if(PLEACH_APPS AND Python3_FOUND)
    add_test(NAME embedding-examples COMMAND Python3::Interpreter -B -m unittest test_examples
        WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    set_tests_properties(embedding-examples PROPERTIES TIMEOUT 600 ENVIRONMENT
        "PLEACH_BIN=$<TARGET_FILE_DIR:pleach-cli>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/cli")
endif()
