<!-- Written by lie-adaptive identify, format 1 -->
<inertial>
  <!-- demo (odometry from /odom, wrench from /cmd_wrench), 150 states from 0.0 to 3.0 s, -->
  <!-- gravity 0 m/s^2. Results are in FLU body axes. -->
  <origin xyz="-2.445701420362127e-10 3.59483515399798e-10 9.451746961049756e-11" rpy="0 0 0"/>
  <mass value="1.999999998561406"/>
  <inertia ixx="0.9999999447563029" ixy="0.2000000128350242" ixz="0.09999999994798349" iyy="0.9999999662885473" iyz="0.2000000010019687" izz="1.0000000036549135"/>
</inertial>
