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
endif()

option(PLEACH_APPS "Build the pleach command and the benchmarks" ${PLEACH_TOP_LEVEL})
option(PLEACH_TESTS "Build the tests, if cmocka is installed" ${PLEACH_TOP_LEVEL})
option(PLEACH_WERROR "Treat warnings as errors" OFF)
set(PLEACH_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wundef -Wvla
    -Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings)
if(PLEACH_WERROR)
    add_compile_options(-Werror)
endif()
if(PLEACH_SANITIZE)
    add_compile_options(-fsanitize=${PLEACH_SANITIZE} -fno-sanitize-recover=all
        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${PLEACH_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PLEACH_DEPS REQUIRED IMPORTED_TARGET
    libsodium libzmq lmdb libprotobuf-c libzstd libutf8proc)
find_program(PROTOC_C protoc-c REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
    OUTPUT ${generated}/wire.pb-c.c ${generated}/wire.pb-c.h
    COMMAND ${PROTOC_C} --c_out=${generated} -I ${PROJECT_SOURCE_DIR}/engine wire.proto
    DEPENDS engine/wire.proto)
set_source_files_properties(${generated}/wire.pb-c.c PROPERTIES COMPILE_OPTIONS -w)

file(GLOB sources CONFIGURE_DEPENDS storage/*.c engine/*.c engine/*/*.c types/*.c net/*.c)
add_library(pleach STATIC ${sources} ${generated}/wire.pb-c.c)
add_library(pleach::pleach ALIAS pleach)
target_include_directories(pleach
    PUBLIC storage/include engine/include types/include net/include
    PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(pleach SYSTEM PRIVATE ${generated})
target_link_libraries(pleach PRIVATE PkgConfig::PLEACH_DEPS Threads::Threads m)

if(PLEACH_APPS)
    add_subdirectory(apps)
endif()
if(PLEACH_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
