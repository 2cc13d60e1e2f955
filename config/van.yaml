# The van of the paper's road test. What is not set here is as in sedan.yaml.
# The paper gives neither overhangs nor width: those are of a typical van, so measure your own.
/**:
  ros__parameters:
    vehicle:
      wheelbase: 3.72                 # m between the axles
      front_overhang: 1.0             # m from the front axle to the front bumper
      rear_overhang: 1.475            # m from the rear axle to the rear bumper
      width: 2.04                     # m, mirrors included

    limits:
      max_speed: 2.78                 # m/s
      max_acceleration: 2.0           # m/s² while gaining speed
      max_deceleration: 2.0           # m/s² while losing speed
      max_lateral_acceleration: 1.0   # m/s²
      max_curvature: 0.167            # 1/m: a turning radius of 6 m

    paper:
      discs: 3                        # discs that cover the body, in the markers too
