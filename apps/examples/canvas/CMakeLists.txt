set(type_sources canvas_type.c quadtree.c)

# A plug-in needs the headers only.
add_library(canvas-plugin MODULE ${type_sources})
target_include_directories(canvas-plugin
    PRIVATE $<TARGET_PROPERTY:pleach,INTERFACE_INCLUDE_DIRECTORIES>)
set_target_properties(canvas-plugin PROPERTIES
    OUTPUT_NAME canvas PREFIX "" LIBRARY_OUTPUT_DIRECTORY $<TARGET_FILE_DIR:pleach-cli>)

pkg_check_modules(CANVAS_DEPS REQUIRED IMPORTED_TARGET libpng>=1.6)
add_executable(pleach-canvas main.c image.c ${type_sources})
target_link_libraries(pleach-canvas PRIVATE pleach::pleach PkgConfig::CANVAS_DEPS)
