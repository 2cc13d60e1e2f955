# The settings for studying the method, at their defaults. A vehicle needs none of them. See
# docs/paper.md.
/**:
  ros__parameters:
    optimizer:
      swept_volume: true              # ablation: avoid with the swept body, not with one circle
      flattening: true                # ablation: raise local weights wherever the check fails
      close_obstacle_penalty: true    # ablation: push away from what is near but not hit
      refinement: true                # ablation: run the second stage
      feasibility_penalty: true       # ablation: penalise motion near or past the limits

    paper:
      as_printed: false               # leave out every repair, and run the method as the paper prints it
      discs: 5                        # discs that cover the body, in the markers too
      all_zones: false                # check and draw the second and third swept zones as well
      min_segment: 0.1                # m, L_min
      elasticity: 0.8                 # share of a limit at which its penalty starts
      max_rounds: 10                  # rounds in each stage
      max_iterations: 100             # solver iterations in each round
      gradient_tolerance: 0.01        # ε_g, no unit
      cost_tolerance: 0.00001         # ε_c, no unit
      acceleration_scale: 3.0         # m/s², s_A
      jerk_scale: 5.0                 # m/s³, s_J
      smoothness_weight: 1.0          # λ_sm, no unit
      collision_weight: 1.0           # λ_cl, no unit
      flattening_weight: 1.0          # λ_fl, no unit
      fitness_weight: 2.0             # λ_ft, no unit
      feasibility_weight: 5.0         # λ_fs, no unit
      flattening_growth: 10.0         # factor a round, γ_fl
      fitness_growth: 2.0             # factor a round, γ_ft
