add_subdirectory(chat)
add_subdirectory(cli)
add_subdirectory(embedding)

pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
    message(STATUS "cmocka is not installed, so the tests are not built")
    return()
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.c)
add_library(test-support STATIC ${support})
target_include_directories(test-support PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(test-support SYSTEM PUBLIC ${generated})
target_link_libraries(test-support
    PUBLIC pleach PkgConfig::CMOCKA PkgConfig::PLEACH_DEPS Threads::Threads)

# LAYER/test_TOPIC.c becomes the program test-LAYER-TOPIC.
file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
foreach(source ${programs})
    string(REGEX REPLACE "^(.*)/test_(.*)\\.c$" "\\1-\\2" name ${source})
    add_executable(test-${name} ${source})
    target_link_libraries(test-${name} PRIVATE test-support)
    add_test(NAME ${name} COMMAND test-${name})
    set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endforeach()
# In miniature and under sanitizers it can take nine minutes. It notices a hang by itself.
set_tests_properties(history-promises PROPERTIES TIMEOUT 1200)

target_sources(test-spec-histories PRIVATE
    spec/act.c spec/judge.c spec/queue.c spec/rows.c spec/sequences.c)

target_sources(test-spec-members PRIVATE promises/graph.c promises/members.c)

file(GLOB promises CONFIGURE_DEPENDS promises/*.c)
target_sources(test-history-promises PRIVATE ${promises})
target_compile_definitions(test-history-promises PRIVATE
    PROMISES_SCRIPTS="${CMAKE_CURRENT_SOURCE_DIR}/promises/scripts")

# Rare turns. 2596 and 5235 take theirs in miniature.
#    2596  A push of several messages starts with a commit that cannot be merged.
#    3799  A fork leaves a gap in the horizon.
#    5235  An answer overtakes the Have that it depends on.
#   30609  A text is begun on one fork after its beginning on the other has been collected.
#   85799  A peer whose commits are deferred catches up with no change of state.
foreach(seed 2596 3799 5235 30609 85799)
    add_test(NAME history-simulation-${seed} COMMAND test-history-simulation)
    set_tests_properties(history-simulation-${seed} PROPERTIES
        ENVIRONMENT "PLEACH_SEED=${seed};PLEACH_ROUNDS=1")
endforeach()

# Only so that the linters know how to read them.
add_library(proofs OBJECT EXCLUDE_FROM_ALL proof/counter.c proof/merges.c proof/immutable.c)
target_link_libraries(proofs PRIVATE test-support)

set_tests_properties(spec-histories PROPERTIES COST 1000) # The longest starts first.
if(PLEACH_SANITIZE)
    set_tests_properties(spec-histories PROPERTIES ENVIRONMENT PLEACH_STEPS=5)
endif()

target_sources(test-engine-links PRIVATE engine/virtual_link.c)
target_sources(test-engine-resume PRIVATE engine/virtual_link.c)

target_sources(test-engine-faults PRIVATE engine/faults.c)
foreach(function malloc calloc realloc reallocarray strdup mdb_put mdb_del mdb_txn_commit)
    target_link_options(test-engine-faults PRIVATE LINKER:--wrap=${function})
endforeach()

add_subdirectory(fuzz)
