title: Street-level coverage of a transmitter that points up
parameters: {east_m: 0, north_m: 0}
sweep:
  east_m: {start: -117.5, stop: 117.5, step: 5}
  north_m: {start: -117.5, stop: 117.5, step: 5}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, 0, 2], azimuth_deg: 0, elevation_deg: 90, half_angle_deg: 60}
receiver: {position_m: [east_m, north_m, 1.5], azimuth_deg: 0, elevation_deg: 90, half_fov_deg: 60, area_cm2: 1.92}
obstacles:
  - shape: geojson
    file: example:city.geojson   # a made-up district; name your own file, relative to this one
    origin: {longitude_deg: 10, latitude_deg: 50}
    height_property: height
    surface: {reflectance: 0.15}
ground: {surface: {reflectance: 0.08}}
mcpt: {photons: 1e6, target_relative_error: 0.02}
