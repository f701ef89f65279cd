title: From where the light arrives in a street (map data © OpenStreetMap contributors)
origin: {longitude_deg: 24.9443, latitude_deg: 60.17}
atmosphere: {wavelength_nm: 265, aerosol: urban, visibility_km: 15}
transmitter: {position_m: [0, 100, 2], azimuth_deg: 0, elevation_deg: 90, half_angle_deg: 60}
receiver: {position_m: [-40, 130, 1.5], azimuth_deg: facing, elevation_deg: 35, half_fov_deg: 80, area_cm2: 1.92}
obstacles:
  - shape: footprints
    file: example:helsinki.geojson
    surface: {material: concrete}
ground: {surface: {material: asphalt}}
arrival: {bin_deg: 2}
