<?xml version="1.0" encoding="UTF-8"?>
<!-- Receive over UDP only. After kill -9, Fast DDS can leave a publisher writing to the
     dead node's shared memory for good, and the restarted node then hears nothing. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="ccmle_ros" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
