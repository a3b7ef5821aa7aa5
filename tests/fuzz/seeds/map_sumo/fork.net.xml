<net version="1.9">
  <location netOffset="-500000.00,-5000000.00" projParameter="+proj=utm +zone=32 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"/>
  <edge id=":j_0" function="internal"><lane id=":j_0_0" speed="5"/></edge>
  <edge id="in" from="a" to="j" shape="0,0 0,50 0,100"><lane id="in_0" allow="pedestrian" speed="2"/><lane id="in_1" disallow="tram" speed="13.89"/></edge>
  <edge id="left" from="j" to="b"><lane id="left_0" speed="8"/></edge>
  <edge id="right" from="j" to="c"><lane id="right_0" speed="8"/></edge>
  <edge id="rails" from="b" to="c"><lane id="rails_0" allow="tram" speed="8"/></edge>
  <junction id="a" x="0" y="0"/>
  <junction id="j" x="0" y="100"/>
  <junction id="b" x="-100" y="100"/>
  <junction id="c" x="100" y="100"/>
  <connection from="in" to="right" fromLane="1" toLane="0"/>
</net>
