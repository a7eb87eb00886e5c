// The cycle: Milani's New Keynesian model with habits and indexation, as in equation 12 and
// Table 1 of Cayen, Gosselin and Kozicki (2009). All variables are deviations from trend, in
// percent; rates are annualised. phi stands for 1/((1 - beta*eta)*sigma).

var y_tilde (long_name='Quasi-differenced output gap')
    pi      (long_name='Inflation gap')
    y       (long_name='Output gap')
    i       (long_name='Policy rate gap')
    r_n     (long_name='Demand disturbance')
    u       (long_name='Cost-push disturbance');

varexo epsilon (long_name='Monetary policy shock')
       v_n     (long_name='Demand shock')
       v_u     (long_name='Supply shock');

parameters eta beta phi gamma xi_p omega rho psi_pi psi_y phi_r phi_u;

eta = 0.911;  beta = 0.9897;   phi = 3.813;
gamma = 0.885;  xi_p = 0.001;  omega = 0.837;
rho = 0.89;  psi_pi = 1.433;   psi_y = 0.792;
phi_r = 0.87;  phi_u = 0.02;

model(linear);
  y_tilde = y_tilde(+1) - (i - pi(+1) - r_n)/phi;
  pi = (gamma*pi(-1) + xi_p*(omega*y + phi*y_tilde) + beta*pi(+1) + u)/(1 + beta*gamma);
  y = (y_tilde + eta*y(-1) + beta*eta*y(+1))/(1 + beta*eta^2);
  i = rho*i(-1) + (1 - rho)*(psi_pi*pi + psi_y*y) + epsilon;
  r_n = phi_r*r_n(-1) + v_n;
  u = phi_u*u(-1) + v_u;
end;

shocks;
  var epsilon; stderr 0.933;
  var v_n;     stderr 1.067;
  var v_u;     stderr 1.146;
end;
