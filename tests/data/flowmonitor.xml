<?xml version="1.0" ?>
<FlowMonitor>
  <FlowStats>
    <Flow flowId="1" timeFirstTxPacket="+1e+09ns" timeLastRxPacket="+3500000000.0ns" txBytes="15000" txPackets="12" rxPackets="11">
      <packetsDropped reasonCode="4" number="1" />
    </Flow>
    <Flow flowId="2" timeFirstTxPacket="+1.1e+09ns" timeLastRxPacket="+3.6e+09ns" txBytes="572" txPackets="11" rxPackets="11" />
    <Flow flowId="3" timeFirstTxPacket="+0ns" timeLastRxPacket="+9e+09ns" txBytes="5000" txPackets="5" rxPackets="5" />
    <Flow flowId="4" timeFirstTxPacket="+2e+09ns" timeLastRxPacket="+0ns" txBytes="112" txPackets="2" rxPackets="0" />
  </FlowStats>
  <Ipv4FlowClassifier>
    <Flow flowId="2" sourceAddress="10.0.0.2" destinationAddress="10.0.0.1" protocol="6" sourcePort="80" destinationPort="49153" />
    <Flow flowId="1" sourceAddress="10.0.0.1" destinationAddress="10.0.0.2" protocol="6" sourcePort="49153" destinationPort="80" />
    <Flow flowId="3" sourceAddress="10.0.0.1" destinationAddress="10.0.0.2" protocol="17" sourcePort="49154" destinationPort="9" />
    <Flow flowId="4" sourceAddress="10.0.0.1" destinationAddress="10.0.0.3" protocol="6" sourcePort="49155" destinationPort="80" />
  </Ipv4FlowClassifier>
  <FlowProbes>
    <FlowProbe index="0">
      <FlowStats flowId="1" packets="12" bytes="15000" />
    </FlowProbe>
  </FlowProbes>
</FlowMonitor>
