# Each harness is an everyday test, on seeded mutations. Where clang is installed, the target
# `fuzzers` also builds it with libFuzzer and the sanitizers: see README.md here.
find_program(BULLFROG_CLANG clang)
set(host ${PROJECT_SOURCE_DIR}/host)
file(GLOB readers CONFIGURE_DEPENDS ${host}/base/*.c ${host}/config/*.c ${host}/input/*.c
     ${host}/snapshot_input/*.c ${host}/cosmology/*.c)
add_custom_target(fuzzers)

foreach(input config cube snapshot table)
  set(harness ${CMAKE_CURRENT_LIST_DIR}/fuzz_${input}.c)
  file(GLOB seeds CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/seeds/${input}/*)
  add_executable(mutate_${input} ${harness} ${CMAKE_CURRENT_LIST_DIR}/mutate.c)
  target_link_libraries(mutate_${input} PRIVATE bullfrog_core)
  add_test(NAME mutate_${input} COMMAND mutate_${input} ${seeds})
  if(BULLFROG_CLANG)
    add_custom_command(
      OUTPUT fuzz_${input} DEPENDS ${harness} ${readers} VERBATIM COMMAND_EXPAND_LISTS
      COMMAND ${BULLFROG_CLANG} -g -O1 -fsanitize=fuzzer,address,undefined
              -fno-sanitize-recover=all -D_GNU_SOURCE -DBF_VERSION="${PROJECT_VERSION}"
              -I${PROJECT_SOURCE_DIR}/include -I${host} "-I$<JOIN:${HDF5_INCLUDE_DIRS},;-I>" ${harness} ${readers} ${GSL_LIBRARIES}
              ${HDF5_LIBRARIES} ${OpenMP_C_LIBRARIES} -lm -o fuzz_${input})
    add_custom_target(fuzzer_${input} DEPENDS fuzz_${input})
    add_dependencies(fuzzers fuzzer_${input})
  endif()
endforeach()
