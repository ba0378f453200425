# What `cmake --install` puts under the prefix. No installed file names the prefix, so it can move.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set_target_properties(pleach PROPERTIES EXPORT_NAME static)
set_target_properties(pleach-shared PROPERTIES EXPORT_NAME shared)
install(TARGETS pleach EXPORT pleach-static INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS pleach-shared EXPORT pleach-shared INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
foreach(directory ${header_dirs})
    install(DIRECTORY ${directory}/ TYPE INCLUDE FILES_MATCHING PATTERN *.h)
endforeach()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/pleach)
install(EXPORT pleach-static NAMESPACE pleach:: DESTINATION ${package_dir} FILE static-target.cmake)
install(EXPORT pleach-shared NAMESPACE pleach:: DESTINATION ${package_dir} FILE shared-target.cmake)
list(JOIN dependency_modules " " dependency_module_words)
configure_file(pleach-config.cmake.in pleach-config.cmake @ONLY)
write_basic_package_version_file(pleach-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES
    ${CMAKE_CURRENT_BINARY_DIR}/pleach-config.cmake
    ${CMAKE_CURRENT_BINARY_DIR}/pleach-config-version.cmake
    DESTINATION ${package_dir})

file(RELATIVE_PATH pkgconfig_to_prefix
    ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" pkgconfig_to_prefix ${pkgconfig_to_prefix})
file(RELATIVE_PATH prefix_to_lib ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH prefix_to_include ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN PLEACH_DEPS_LDFLAGS " " dependency_flags)
foreach(module pleach pleach-static)
    configure_file(${module}.pc.in ${module}.pc @ONLY)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${module}.pc
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)

if(PLEACH_APPS)
    install(TARGETS pleach-cli)
    # systemd looks in lib/, whatever the directory for libraries is.
    file(GLOB units CONFIGURE_DEPENDS *.service)
    install(FILES ${units} DESTINATION lib/systemd/system)
    include(reference.cmake)
endif()
if(PLEACH_TOP_LEVEL)
    include(deb.cmake)
endif()
