<?xml version="1.0" encoding="UTF-8"?>
<!-- The same as large_inputs.xml, for a node that is kept to this machine. ROS then adds shared
     memory by itself, so the node asks for its data at a UDP address. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy_udp</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>4194304</receiveBufferSize>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_inputs" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>roomy_udp</transport_id></userTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
