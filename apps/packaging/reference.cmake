# The man page and the bash completion, which a program writes from the command's own tables.
if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
    message(STATUS "No man page or completion: set CMAKE_CROSSCOMPILING_EMULATOR to have them")
    return()
endif()

add_custom_command(OUTPUT pleach.1
    COMMAND pleach-reference ${CMAKE_CURRENT_SOURCE_DIR}/pleach.1.in pleach.1
    DEPENDS pleach-reference pleach.1.in VERBATIM)
add_custom_command(OUTPUT pleach.bash
    COMMAND pleach-reference ${CMAKE_CURRENT_SOURCE_DIR}/completion.sh pleach.bash
    DEPENDS pleach-reference completion.sh VERBATIM)
add_custom_target(pleach-reference-files ALL DEPENDS pleach.1 pleach.bash)

install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pleach.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pleach.bash
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME pleach)
