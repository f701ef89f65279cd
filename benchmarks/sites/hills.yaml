title: Over a ridge among hills
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, 250, 2], above_ground: true, azimuth_deg: facing, elevation_deg: 25, half_angle_deg: 30}
receiver: {position_m: [0, -250, 2], above_ground: true, azimuth_deg: facing, elevation_deg: 25, half_fov_deg: 40, area_cm2: 1.92}
ground: {elevation_file: hills.asc, surface: {reflectance: 0.1}}   # which common.py writes
