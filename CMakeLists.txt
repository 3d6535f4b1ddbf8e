cmake_minimum_required(VERSION 3.18)
project(gr-smcg LANGUAGES NONE)

# The python3 on PATH is often not the one that has GNU Radio.
set(PYTHON_EXECUTABLE "" CACHE FILEPATH "The Python to install for; by default the one that has GNU Radio")
if(NOT PYTHON_EXECUTABLE)
  find_program(python_on_path python3)
  foreach(candidate "${python_on_path}" /usr/bin/python3)
    execute_process(COMMAND "${candidate}" -c "import gnuradio.gr" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
      set(PYTHON_EXECUTABLE "${candidate}")
      break()
    endif()
  endforeach()
endif()
if(NOT PYTHON_EXECUTABLE)
  message(FATAL_ERROR "No Python here imports GNU Radio. Run 'sudo apt install gnuradio', "
                      "or name one with -DPYTHON_EXECUTABLE=/path/to/python3.")
endif()
message(STATUS "Installing for ${PYTHON_EXECUTABLE}")

set(SMCG_LIBRARIES "" CACHE PATH "A folder of Python packages to install beside smcg, where the system has none")

# Where the package goes depends on the prefix, which `cmake --install --prefix` can still change.
install(CODE "set(PYTHON [[${PYTHON_EXECUTABLE}]])
  set(LIBRARIES [[${SMCG_LIBRARIES}]])
  set(SOURCE [[${PROJECT_SOURCE_DIR}]])
  set(BUILD [[${PROJECT_BINARY_DIR}]])")
install(SCRIPT cmake/install_package.cmake)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.block.yml")
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/smcg FILES_MATCHING PATTERN "*.grc")

# These need only what the module itself does. scripts/test runs all the tests.
enable_testing()
add_test(NAME qa_blocks COMMAND "${PYTHON_EXECUTABLE}" -B "${PROJECT_SOURCE_DIR}/tests/qa_blocks.py")
set_tests_properties(qa_blocks PROPERTIES ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/python:$ENV{PYTHONPATH}")

add_custom_target(uninstall
  COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
          -P "${PROJECT_SOURCE_DIR}/cmake/uninstall.cmake"
  VERBATIM)
