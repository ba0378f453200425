foreach(example first todo)
    add_executable(example-${example} ${example}.c)
    target_link_libraries(example-${example} PRIVATE pleach::pleach)
endforeach()

add_subdirectory(canvas)
