# Runs at install time, with PYTHON, LIBRARIES, SOURCE and BUILD set.
execute_process(COMMAND "${PYTHON}" "${SOURCE}/cmake/site_folder.py" "${CMAKE_INSTALL_PREFIX}"
                OUTPUT_VARIABLE SITE_FOLDER OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE failed)
if(NOT failed EQUAL 0)
  message(FATAL_ERROR "${PYTHON} did not run. Configure again with -DPYTHON_EXECUTABLE=/path/to/python3.")
endif()

set(package "${CMAKE_INSTALL_PREFIX}/${SITE_FOLDER}/smcg")
file(INSTALL "${SOURCE}/python/smcg/" DESTINATION "${package}" MESSAGE_NEVER
     FILES_MATCHING PATTERN "*.py" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
file(INSTALL "${SOURCE}/grc/" DESTINATION "${package}/grc" MESSAGE_NEVER FILES_MATCHING PATTERN "*.block.yml")
file(INSTALL "${SOURCE}/python/smcg/blocks/namespace/__init__.py" MESSAGE_NEVER
     DESTINATION "${CMAKE_INSTALL_PREFIX}/${SITE_FOLDER}/gnuradio/smcg")
if(LIBRARIES)
  file(INSTALL "${LIBRARIES}/" DESTINATION "${CMAKE_INSTALL_PREFIX}/${SITE_FOLDER}" MESSAGE_NEVER
       PATTERN "__pycache__" EXCLUDE)
endif()
message(STATUS "Installing: $ENV{DESTDIR}${package}")

configure_file("${SOURCE}/cmake/smcg.in" "${BUILD}/smcg" @ONLY)
file(INSTALL "${BUILD}/smcg" DESTINATION "${CMAKE_INSTALL_PREFIX}/bin" TYPE PROGRAM)
message(STATUS "To check the installation, run: ${CMAKE_INSTALL_PREFIX}/bin/smcg doctor")
