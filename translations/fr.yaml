configuration:
  timezone:
    name: Fuseau horaire
    description: Celui des nouveaux compteurs, comme Europe/Paris. Laissez vide pour celui de Home Assistant.
  site:
    name: Site
    description: Distingue ce logement des autres sur le même broker ou la même InfluxDB. Le modifier crée de nouvelles entités.
  api_token:
    name: Jeton du propriétaire
    description: Le mot de passe de toutes les API, 8 caractères au moins. Laissez vide pour en générer un.
  log_level:
    name: Niveau du journal
    description: La quantité de détails dans le journal.
  mqtt:
    name: MQTT
    description: Laissez vide pour utiliser le module Mosquitto.
    fields:
      url:
        name: URL du broker
        description: Comme mqtt://broker.local:1883, ou off pour désactiver MQTT.
      username:
        name: Nom d'utilisateur
      password:
        name: Mot de passe
      discovery_prefix:
        name: Préfixe de découverte
        description: Seulement si vous l'avez modifié dans les réglages MQTT de Home Assistant.
      embedded_port:
        name: Port du broker intégré
        description: Seulement hors de Home Assistant, si aucun broker n'est configuré.
  influxdb:
    name: InfluxDB
    description: Conserve une copie de tout l'historique, pour Grafana et pour restaurer des données perdues.
    fields:
      url:
        name: URL du serveur
        description: Comme http://a0d7b954-influxdb:8086. Laissez vide pour ne pas utiliser InfluxDB.
      database:
        name: Base de données ou bucket
        description: Par défaut meterhouse.
      username:
        name: Nom d'utilisateur
      password:
        name: Mot de passe
      token:
        name: Jeton
        description: Pour 2.x, 3 et Cloud, à la place du nom d'utilisateur et du mot de passe.
  home_assistant:
    name: Home Assistant
    description: Laissez vide pour le Home Assistant qui exécute ce module.
    fields:
      url:
        name: URL
      token:
        name: Jeton d'accès de longue durée
  tls:
    name: TLS
    description: Pour les clients dont l'hôte du fournisseur est inscrit en dur.
    fields:
      port:
        name: Port
        description: Indiquez 8443, puis associez ce port sous Réseau.
      hostname:
        name: Nom d'hôte
        description: Un nom de plus pour le certificat généré.
      certificate_file:
        name: Fichier du certificat
        description: Le vôtre, comme /ssl/fullchain.pem. Laissez vide pour en générer un.
      key_file:
        name: Fichier de la clé
      allow_tls_1_0:
        name: Autoriser TLS 1.0
        description: Le micrologiciel d'origine du Flukso ne connaît rien de plus récent.
  neurio_sensors:
    name: Capteurs Neurio
    description: Les capteurs Neurio et Generac PWRview de votre réseau.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      host:
        name: Hôte
        description: Son adresse ou son nom, avec le port s'il est inhabituel.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
      username:
        name: Nom d'utilisateur
      password:
        name: Mot de passe
      open_relay:
        name: Relais sans jeton
        description: Sert /current-sample aussi librement que le capteur. Désactivez pour exiger un jeton.
  neurio_accounts:
    name: Comptes Neurio
    description: Récupère l'historique, les appareils et le tarif du cloud de Neurio.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      client_id:
        name: Identifiant client
      client_secret:
        name: Secret client
      base_url:
        name: URL de l'API
        description: Laissez vide pour le service du fournisseur.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
      currency:
        name: Devise
        description: Celle du tarif dans le cloud, comme USD.
  flume_accounts:
    name: Comptes Flume
    description: L'identifiant et le secret client se trouvent dans le portail de Flume, sous API Access.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      username:
        name: Adresse e-mail
      password:
        name: Mot de passe
      client_id:
        name: Identifiant client
      client_secret:
        name: Secret client
      base_url:
        name: URL de l'API
        description: Laissez vide pour le service du fournisseur.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
      breakdown:
        name: Lire la consommation par appareil
        description: Si Flume la propose pour votre logement.
  mysmartgrid_devices:
    name: Appareils mySmartGrid
    description: Les Flukso et vzlogger autorisés à envoyer des données. Vous pouvez aussi les approuver dans le tableau de bord.
    fields:
      id:
        name: Identifiant de l'appareil
      key:
        name: Clé de l'appareil
  mysmartgrid_servers:
    name: Serveurs mySmartGrid
    description: Les serveurs distants dont lire les capteurs, avec un jeton ou la clé de l'appareil.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      base_url:
        name: URL du serveur
      token:
        name: Jeton
      key:
        name: Clé de l'appareil
      electricity_sensors:
        name: Capteurs d'électricité
        description: Leurs identifiants, séparés par des virgules.
      water_sensors:
        name: Capteurs d'eau
      gas_sensors:
        name: Capteurs de gaz
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
  flukso_devices:
    name: Appareils Flukso
    description: Les Flukso de votre réseau.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      host:
        name: Hôte
        description: Son adresse ou son nom, avec le port s'il est inhabituel.
      mqtt_port:
        name: Port de son broker MQTT
        description: Par défaut 1883 ; 0 s'il n'en a pas.
      electricity_sensors:
        name: Capteurs d'électricité
        description: Leurs identifiants, séparés par des virgules.
      water_sensors:
        name: Capteurs d'eau
      gas_sensors:
        name: Capteurs de gaz
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
  utilityapi_accounts:
    name: Comptes UtilityAPI
    description: Lit ce qu'UtilityAPI a collecté, sans jamais lancer de collecte payante.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      token:
        name: Jeton
      version:
        name: Version de l'API
      meters:
        name: Compteurs
        description: Leurs uid, séparés par des virgules. Laissez vide pour tous.
      timezone:
        name: Fuseau horaire
        description: Laissez vide pour celui du logement.
      base_url:
        name: URL de l'API
        description: Laissez vide pour le service du fournisseur.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
  energyid_accounts:
    name: Comptes EnergyID
    description: Lit les compteurs d'un dossier.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      api_key:
        name: Clé d'API
      record:
        name: Dossier
        description: Son numéro ou son identifiant.
      base_url:
        name: URL de l'API
        description: Laissez vide pour le service du fournisseur.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
  energyid_uploads:
    name: Envois vers EnergyID
    description: Indiquez soit une URL de webhook, soit une clé et un secret de provisionnement.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      meters:
        name: Compteurs
        description: Les identifiants des compteurs à envoyer, séparés par des virgules.
      webhook_url:
        name: URL du webhook
      provisioning_key:
        name: Clé de provisionnement
      provisioning_secret:
        name: Secret de provisionnement
      base_url:
        name: URL de l'API
        description: Laissez vide pour le service du fournisseur.
      interval:
        name: Secondes entre deux envois
  mqtt_meters:
    name: Compteurs sur des sujets MQTT
    description: Pour Tasmota, Shelly et leurs semblables.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      metric:
        name: Ce qu'il mesure
      path:
        name: Chemin de la valeur
        description: Comme ENERGY.Total.
      unit:
        name: Unité
      multiplier:
        name: Multiplicateur
      rate_path:
        name: Chemin de la puissance ou du débit instantané
      rate_unit:
        name: Unité de cette puissance ou de ce débit
      time_path:
        name: Chemin de l'heure de la mesure
      username:
        name: Nom d'utilisateur
      password:
        name: Mot de passe
      topic:
        name: Sujet
      kind:
        name: Type de relevé
        description: Laissez vide pour le déduire de l'unité.
      interval:
        name: Secondes entre deux messages
      url:
        name: URL du broker
        description: Laissez vide pour le broker qu'utilise Meterhouse.
  json_meters:
    name: Compteurs à des URL JSON
    description: Pour HomeWizard, Shelly et leurs semblables.
    fields:
      id:
        name: Nom
        description: Le nom que vous lui donnez, comme garage.
      metric:
        name: Ce qu'il mesure
      path:
        name: Chemin de la valeur
        description: Comme ENERGY.Total.
      unit:
        name: Unité
      multiplier:
        name: Multiplicateur
      rate_path:
        name: Chemin de la puissance ou du débit instantané
      rate_unit:
        name: Unité de cette puissance ou de ce débit
      time_path:
        name: Chemin de l'heure de la mesure
      username:
        name: Nom d'utilisateur
      password:
        name: Mot de passe
      url:
        name: URL
      kind:
        name: Type de relevé
        description: Laissez vide pour le déduire de l'unité.
      interval:
        name: Secondes entre deux relevés
        description: Laissez vide pour la valeur par défaut.
      token:
        name: Jeton
network:
  8100/tcp: Le tableau de bord et les API, pour les applications de votre réseau.
  8443/tcp: La même chose en TLS, s'il est activé dans les options.
