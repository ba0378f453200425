# `cpack` in the build directory makes one .deb of all that is installed.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_VENDOR Pleach)
set(CPACK_PACKAGE_CONTACT Pleach) # The format requires a maintainer.
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "peer-to-peer, local-first sync engine")
set(CPACK_PACKAGE_DESCRIPTION "Pleach keeps typed data on each device, lets every device write while
offline, and merges when devices meet. This package has the pleach command,
the C library and its headers.")
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/deb-staging.cmake)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
configure_file(${CMAKE_CURRENT_LIST_DIR}/postinst.sh postinst COPYONLY)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_BINARY_DIR}/postinst)
# Only linking the static library needs these.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "liblmdb-dev, libprotobuf-c-dev, libsodium-dev, libutf8proc-dev, libzmq3-dev, libzstd-dev")
include(CPack)
