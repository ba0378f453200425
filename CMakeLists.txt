cmake_minimum_required(VERSION 3.20)
project(pleach VERSION 0.1.0 LANGUAGES C)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
    set(PLEACH_TOP_LEVEL ON)
    if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
        set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
    endif()
    set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
    set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
else()
    set(PLEACH_TOP_LEVEL OFF)
    # project() gives our version to a parent that has none, and CPack would then use it.
    get_directory_property(parent_version DIRECTORY ${CMAKE_SOURCE_DIR} DEFINITION PROJECT_VERSION)
    if(NOT parent_version)
        foreach(part "" _MAJOR _MINOR _PATCH _TWEAK)
            unset(CMAKE_PROJECT_VERSION${part} CACHE)
        endforeach()
    endif()
endif()

option(PLEACH_APPS "Build the pleach command, the benchmarks and the examples" ${PLEACH_TOP_LEVEL})
option(PLEACH_TESTS "Build the tests, if cmocka is installed" ${PLEACH_TOP_LEVEL})
option(PLEACH_INSTALL "Add the install rules" ${PLEACH_TOP_LEVEL})
option(PLEACH_WERROR "Treat warnings as errors" OFF)
set(PLEACH_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

# All of this is scoped to this directory, so a parent project sees none of it.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_UNITY_BUILD OFF) # Files reuse the names of static functions.
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla
    -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings)
if(PLEACH_WERROR)
    add_compile_options(-Werror)
endif()
if(PLEACH_SANITIZE)
    add_compile_options(-fsanitize=${PLEACH_SANITIZE} -fno-sanitize-recover=all
        -fno-omit-frame-pointer -UNDEBUG)
    add_link_options(-fsanitize=${PLEACH_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
set(dependency_modules libsodium libzmq lmdb libprotobuf-c libzstd libutf8proc)
pkg_check_modules(PLEACH_DEPS REQUIRED IMPORTED_TARGET ${dependency_modules})
# The files of LMDB 1.0, which starts at 0.9.90, are not those of the store format.
pkg_check_modules(PLEACH_LMDB REQUIRED lmdb)
if(PLEACH_LMDB_VERSION VERSION_LESS 0.9.24 OR PLEACH_LMDB_VERSION VERSION_GREATER_EQUAL 0.9.90)
    message(FATAL_ERROR "Pleach needs LMDB 0.9, from 0.9.24 on, and found ${PLEACH_LMDB_VERSION}")
endif()
find_program(PROTOC_C protoc-c REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
    OUTPUT ${generated}/wire.pb-c.c ${generated}/wire.pb-c.h
    COMMAND ${PROTOC_C} --c_out=${generated} -I ${PROJECT_SOURCE_DIR}/engine/sync wire.proto
    DEPENDS engine/sync/wire.proto)
set_source_files_properties(${generated}/wire.pb-c.c PROPERTIES COMPILE_OPTIONS -w)

set(layers storage engine types net)
list(TRANSFORM layers REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0/include" OUTPUT_VARIABLE header_dirs)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS storage/*.c engine/*.c types/*.c net/*.c)
add_library(pleach-objects OBJECT ${sources} ${generated}/wire.pb-c.c)
target_include_directories(pleach-objects BEFORE PRIVATE ${header_dirs} ${PROJECT_SOURCE_DIR})
target_include_directories(pleach-objects SYSTEM PRIVATE ${generated})
target_link_libraries(pleach-objects PRIVATE PkgConfig::PLEACH_DEPS Threads::Threads)
# Calls between public functions may then be inlined, as they are in the static library.
target_compile_options(pleach-objects PRIVATE -fno-semantic-interposition)

add_library(pleach STATIC $<TARGET_OBJECTS:pleach-objects>)
add_library(pleach-shared SHARED $<TARGET_OBJECTS:pleach-objects>)
foreach(library pleach pleach-shared)
    target_include_directories(${library} INTERFACE "$<BUILD_INTERFACE:${header_dirs}>")
    target_link_libraries(${library} PRIVATE PkgConfig::PLEACH_DEPS Threads::Threads m)
endforeach()

# Later releases keep the ABI, so the soname does not follow the version.
set(export_list ${PROJECT_SOURCE_DIR}/apps/packaging/exports.map)
set_target_properties(pleach-shared PROPERTIES OUTPUT_NAME pleach
    VERSION ${PROJECT_VERSION} SOVERSION 0 LINK_DEPENDS ${export_list})
target_link_options(pleach-shared PRIVATE LINKER:--version-script=${export_list})

add_library(pleach::static ALIAS pleach)
add_library(pleach::shared ALIAS pleach-shared)
# Our own programs are static, so that they run from wherever they are copied to.
if(BUILD_SHARED_LIBS AND NOT PLEACH_TOP_LEVEL)
    add_library(pleach::pleach ALIAS pleach-shared)
else()
    add_library(pleach::pleach ALIAS pleach)
endif()

if(PLEACH_APPS)
    add_subdirectory(apps)
    add_subdirectory(apps/examples)
endif()
if(PLEACH_INSTALL)
    add_subdirectory(apps/packaging)
elseif(NOT PLEACH_TOP_LEVEL)
    # A parent builds only the library that it links.
    set_target_properties(pleach-objects pleach pleach-shared PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
if(PLEACH_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
