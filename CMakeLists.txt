# colcon builds the package from this file, and setup.py runs the same file for pip.
cmake_minimum_required(VERSION 3.20)
project(tcu_ros C CXX)

option(LINK_TYPE_SUPPORTS "Load the type supports without LD_LIBRARY_PATH" OFF)
set(MESSAGE_DEPENDENCIES builtin_interfaces geometry_msgs service_msgs std_msgs)
set(NODES scheduler emulator fusion monitor bridge page markers recorder readings)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
foreach(dependency IN LISTS MESSAGE_DEPENDENCIES)
  find_package(${dependency} REQUIRED)
endforeach()

include(extras/mend_wheel_targets.cmake)

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES ${MESSAGE_DEPENDENCIES})

# ROS opens the type supports by name, on LD_LIBRARY_PATH. A virtual environment beside a system
# ROS is not on that path, so the Python library brings them in with it.
set(python_library ${PROJECT_NAME}__rosidl_generator_py)
foreach(support fastrtps_c introspection_c)
  if(LINK_TYPE_SUPPORTS AND TARGET ${PROJECT_NAME}__rosidl_typesupport_${support})
    target_link_options(${python_library} PRIVATE "LINKER:--no-as-needed")
    target_link_libraries(${python_library} PRIVATE ${PROJECT_NAME}__rosidl_typesupport_${support})
  endif()
endforeach()

# rosidl has already claimed the Python package's name, so ament_python_install_package() would
# fail. Our code goes into the generated package, and our __init__.py replaces its empty one.
install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)

foreach(folder config launch)
  if(EXISTS "${PROJECT_SOURCE_DIR}/${folder}")
    install(DIRECTORY ${folder} DESTINATION share/${PROJECT_NAME}
      PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
  endif()
endforeach()

foreach(node IN LISTS NODES)
  install(PROGRAMS scripts/entry_point.sh DESTINATION lib/${PROJECT_NAME} RENAME ${node})
endforeach()
install(PROGRAMS scripts/entry_point.sh DESTINATION bin RENAME tcu)

if(BUILD_TESTING)
  add_test(NAME pytest COMMAND python3 -m pytest WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
