<?xml version="1.0"?>
<package format="3">
  <name>my_planner</name>
  <version>0.1.0</version>
  <description>An example of a planner that is tested with ccmle_ros</description>
  <maintainer email="maintainers@example.com">The ccmle_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>ccmle_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>std_msgs</exec_depend>

  <test_depend>launch_testing</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
