<?xml version="1.0" encoding="UTF-8"?>
<!--
  For processes that publish clouds or large maps, where with_large_inputs cannot help: name this
  file in their FASTRTPS_DEFAULT_PROFILES_FILE.

  A Fast DDS process sends through 0.5 MB of shared memory, and overwrites what has not been read
  yet. This gives it 32 MB, so that a message does not overwrite its own beginning.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_messages" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>roomy_shared_memory</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
