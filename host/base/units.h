/* Units and physical constants. The library's own units are comoving Mpc/h, 1e10 Msun/h and km/s;
 * the values in cgs are Gadget's. */
#ifndef BF_BASE_UNITS_H
#define BF_BASE_UNITS_H

#define BF_KPC_IN_CM 3.085678e21
#define BF_MPC_IN_CM 3.085678e24
#define BF_MASS_UNIT_IN_G 1.989e43
#define BF_SWIFT_MASS_UNIT_IN_G 1.98841e43 /* SWIFT's and astropy's, 0.03% lower */
#define BF_MASS_UNIT_IN_MSUN 1e10
#define BF_KM_IN_CM 1e5

#define BF_HUBBLE_CONSTANT 100.0       /* H0, in km/s per Mpc/h */
#define BF_HUBBLE_LENGTH 2997.92458    /* c / H0, in Mpc/h */
#define BF_CRITICAL_DENSITY 27.7536627 /* today's, in 1e10 Msun/h per (Mpc/h)^3 */
#define BF_T_CMB 2.7255                /* K */

#define BF_PIVOT_WAVENUMBER 0.05          /* of A_s, in 1/Mpc */
#define BF_NEUTRINO_EV_PER_OMEGA_H2 93.14 /* the sum of their masses, over Omega_nu h^2 */

#endif
